"""The study editor's forms, derived from the study schema.

    posted fields or a document → Draft (what was typed) → Node tree (what is shown) → document

`shapes` reads a type, `widgets` chooses controls for it, `layout` says which keys apply, and `notation` reads and
writes the text of one control. A new key needs no code here unless it applies only beside some other key.
"""
