"""What `stijl doctor` asks of a site."""
