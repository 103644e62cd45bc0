"""What a call found that needs care, and the words for it.

The other layers return ``findings``, which are plain data. ``give`` turns a call's findings into
warnings, with the sentences of the ``about_`` files.
"""
