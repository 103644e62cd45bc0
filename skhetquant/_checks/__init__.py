"""What the user must be told. A check looks at finished rows, cells or results, and warns.

Nothing here changes a number, and nothing that computes one imports this package.
"""
