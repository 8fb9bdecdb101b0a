"""What every figure must be: all of its text on the page, and none touching other text."""

import numpy as np


def faults_of(recording):
    boxes = []
    for line in recording.lettering:
        below, above = 0.15 * line.size, 0.75 * line.size
        if line.angle:
            boxes.append((line.x - above, line.x + below, line.y, line.y + line.width))
        else:
            boxes.append((line.x, line.x + line.width, line.y - below, line.y + above))
    left, right, bottom, top = np.array(boxes).T
    width, height = (72 * inches for inches in recording.inches)
    texts = [line.text for line in recording.lettering]
    outside = (left < 0) | (right > width) | (bottom < 0) | (top > height)
    touching = (left[:, None] < right) & (right[:, None] > left) & (bottom[:, None] < top) & (top[:, None] > bottom)
    return [
        *(f"{texts[at]} is clipped" for at in np.flatnonzero(outside)),
        *(f"{texts[i]} touches {texts[j]}" for i, j in np.argwhere(np.triu(touching, 1))),
    ]
