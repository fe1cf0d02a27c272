"""Communication tests, exercises, and the reports that show who was reached and when."""
