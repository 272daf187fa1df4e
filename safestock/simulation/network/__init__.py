"""Items that supply one another, simulated together by the rules of single items."""
