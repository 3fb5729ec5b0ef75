"""What moves: interest rates, prices and returns. A market knows no investor."""
