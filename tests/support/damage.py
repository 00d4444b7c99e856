"""Seeded damage to a file's content."""

import random


def damaged(content, seed):
    """Return the content cut short, or with a few bytes changed, dropped or repeated."""
    generator = random.Random(seed)
    at, length = generator.randrange(len(content)), generator.randint(1, 12)
    junk = bytes(generator.choices(b'0123456789 ,;.-e\n"@x\0\xff', k=length))
    return generator.choice(
        [
            content[:at],
            content[:at] + junk[:1] + content[at + 1 :],
            content[:at] + junk + content[at:],
            content[:at] + content[at + length :],
            content[: at + length] + content[at:],
        ]
    )
