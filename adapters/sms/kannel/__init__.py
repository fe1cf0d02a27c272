"""SMS through Kannel, which speaks SMPP to a carrier or drives a GSM modem."""
