"""The five tasks, as selections and labellings of one subject's trials."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.splits import originals
from ...data.text import natural_key
from ...data.trials import Trials

# Each kind of stimulus, by the names that its class may have.
FACE = ("human face", "face")
OBJECT = ("inanimate object", "object")


class Task(NamedTuple):
    description: str
    kinds: tuple[tuple[str, ...], ...] = ()  # the classes to keep; empty keeps all
    by_image: bool = False  # each image is a class


TASKS = {
    "category": Task("The data's own classes: 6 categories in the paper"),
    "exemplar": Task("Every image: 72 in the paper", by_image=True),
    "face-vs-object": Task("Human faces against inanimate objects", (FACE, OBJECT)),
    "face-exemplar": Task("Which human face", (FACE,), by_image=True),
    "object-exemplar": Task("Which inanimate object", (OBJECT,), by_image=True),
}


def for_task(trials: Trials, name: str) -> Trials:
    task = TASKS[name]
    if task.kinds:
        labels = [find_class(trials.classes, kind) for kind in task.kinds]
        if None in labels:
            wanted = " or ".join(map(repr, task.kinds[labels.index(None)]))
            raise InputError(
                f"{trials.recording[0]}: task {name} needs a class called {wanted}, but the classes are "
                f"{', '.join(trials.classes)}. Use --tasks category, or rename the class in dataset.toml."
            )
        classes = tuple(trials.classes[label] for label in labels if label is not None)
        kept = trials[np.isin(trials.y, np.array(labels))]
        if not len(kept):
            raise InputError(
                f"Subject {trials.subject[0]} ({trials.recording[0]}, ...) has no trials of "
                f"{' or '.join(classes)}, which task {name} needs. Leave the subject out."
            )
        trials = replace(kept, y=np.array([labels.index(label) for label in kept.y]), classes=classes)
    if not task.by_image:
        return trials
    require_images(trials, f"task {name}", "use --tasks category")
    # Some studies number the images of each class from 1, so the class is part of an image's name.
    names = [f"{trials.classes[label]} {image}" for label, image in zip(trials.y, trials.image, strict=True)]
    label_of = dict(zip(names, trials.y, strict=True))
    images = tuple(sorted(label_of, key=lambda image: (label_of[image], natural_key(image))))
    if len(images) < 2:
        raise InputError(
            f"{trials.recording[0]}: task {name} needs two images or more, but all trials show "
            f"{images[0]!r}. Check `images` in dataset.toml, or use --tasks category."
        )
    return replace(trials, y=np.array([images.index(image) for image in names]), classes=images)


def find_class(classes: tuple[str, ...], kind: tuple[str, ...]) -> int | None:
    names = [name.lower().replace("_", " ").replace("-", " ") for name in classes]
    return next((names.index(name) for name in kind if name in names), None)


def require_images(trials: Trials, purpose: str, way_out: str) -> None:
    if (unnamed := trials.image == "").any():
        raise InputError(
            f"{trials.recording[unnamed.argmax()]}: {purpose} needs to know the image that each trial shows, "
            f"and {unnamed.sum()} of {len(trials)} trials have no image label. "
            f'Name their column or variable in dataset.toml (images = "..."), or {way_out}.'
        )


def without_duplicates(trials: Trials) -> Trials:
    """A copy of a test trial in the training part would be an answer given away."""
    kept = np.unique(originals(trials))
    if len(kept) == len(trials):
        return trials
    note = (
        f"Subject {trials.subject[0]}: dropped {len(trials) - len(kept)} of {len(trials)} trials "
        "that are exact duplicates of earlier ones."
    )
    return replace(trials[kept], notes=(*trials.notes, note))
