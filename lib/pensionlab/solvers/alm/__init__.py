"""Asset-liability management with annual decisions: any rule in any annual market, by two methods.

``problem`` states what is solved. ``exact`` and ``regression`` solve it, and both give a ``Solution`` for the
dynamic and the myopic policy. ``simulation`` runs a solution on fresh paths.

Both methods carry the value as a *multiple* m of the utility of today's actual funding ratio S, so that
expected utility is m S^(1-γ) / (1-γ). Without rules m does not depend on S, and with them it varies gently.
"""
