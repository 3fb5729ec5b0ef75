"""From notebooks and ledgers to the site and the PDF. ``_config.yml`` loads ``extension`` into Sphinx."""
