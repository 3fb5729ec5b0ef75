"""How to decide. A solver knows no paper, and never prints or plots."""
