"""Networks from other people's files, and from arrays and tables in memory."""
