"""Spoils a result in one place."""


def altered(result, place, change):
    *path, last = (int(key) if key.isdigit() else key for key in place.split("."))
    holder = result
    for key in path:
        holder = holder[key]
    holder[last] = change(holder[last]) if callable(change) else change
    return result
