"""What every function shares: settings, the HTTP edge, callers, the database and logs."""
