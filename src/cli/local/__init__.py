"""Running the API on one machine, with no AWS account."""
