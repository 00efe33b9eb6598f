"""Tables of contracts as people and spreadsheets save them."""
