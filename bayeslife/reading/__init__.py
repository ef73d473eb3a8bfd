"""From the files that people have to a sample. Whatever is ambiguous is refused, never guessed."""
