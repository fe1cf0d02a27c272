"""What is known of the products that the gateway has accepted."""
