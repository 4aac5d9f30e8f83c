"""Plans for measuring an operator, and estimates from their shots."""
