"""Open users' containers into plain columns, with no null, mask or digit lost.

``opening`` is the door. Each library has a file, which never imports it unless the user has.
There ``owns`` recognises its objects, ``split`` returns the names and members of one that has named
columns, and ``open_columns`` converts any other.
"""
