"""US Treasury yields and stock prices: fetching them, reading them, and fitting a VAR. Knows no paper."""
