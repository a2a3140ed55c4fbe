"""Taking a request in: its number, its template, its hold."""
