"""Turn users' objects into ``Rows``, which everything downstream trusts."""
