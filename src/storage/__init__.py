"""DynamoDB: the key layout, the items and the transactions. boto3 ends here."""
