"""Check the input. Everything downstream trusts what these modules return."""
