"""Makes flat records of what lm-evaluation-harness logs, and of the replies of OpenAI's API and its kin."""

import contextlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

Record = Mapping[Any, Any]


def flattened(records: Sequence[Record]) -> Sequence[Record]:
    """Records of any other kind come back as they are."""
    try:
        if "filtered_resps" in records[0]:
            return _harness_samples(records)
        path = next((path for record in records[:100] if (path := _reply_path(record)) is not None), None)
        return records if path is None else [_with_reply(record, path) for record in records]
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        return records


def _harness_samples(samples: Sequence[Record]) -> list[Record]:
    """The harness's own grade is the check on the target, which may be a place among the choices or a text."""
    kept = [{key: sample[key] for key in ("doc_id", "filter") if key in sample} for sample in samples]
    grade = next((key for key in ("acc", "exact_match") if key in samples[0]), None)
    grades = [sample[grade] for sample in samples] if grade else None
    targets = [str(sample["target"]).strip() for sample in samples]
    readings: list[list[Any]]
    if isinstance(samples[0]["filtered_resps"][0], str):  # generated text
        answers: list[Any] = [sample["filtered_resps"][0].strip() for sample in samples]
        outputs, readings = [{"prediction": answer} for answer in answers], [targets]
    else:
        choices, scores = zip(*map(_choices, samples), strict=True)
        width = max(map(len, scores))
        answers = [row.index(max(row)) for row in scores]
        # The likelihood of a lone continuation is that of the true answer.
        outputs = [{"logits": row + [-math.inf] * (width - len(row))} if width > 1 else {} for row in scores]
        by_place = [int(each) if each.isdecimal() and int(each) < width else None for each in targets]
        by_text = [row.index(each) if each in row else None for each, row in zip(targets, choices, strict=True)]
        readings = [by_place, by_text] if width > 1 else []
    for labels in readings:
        if None not in labels and grades in (None, [one == other for one, other in zip(labels, answers, strict=True)]):
            return [a | b | {"label": label} for a, b, label in zip(kept, outputs, labels, strict=True)]
    return [a | b | {"correct": each} for a, b, each in zip(kept, outputs, grades or [], strict=True)]


def _choices(sample: Record) -> tuple[list[str], list[float]]:
    """The text and the log-likelihood of each. For mutual information they are all asked again, with no context."""
    scores = [float(pair[0]) for pair in sample["filtered_resps"]]
    requests = sample.get("arguments") or []
    requests = (
        [list(each.values()) for each in requests.values() if each] if isinstance(requests, Mapping) else requests
    )
    count = len(scores) // 2 if "acc_mutual_info" in sample else len(scores)
    return [str(each[1]).strip() for each in requests[:count]], scores[:count]


def _reply_path(record: Any, depth: int = 3) -> tuple[Any, ...] | None:
    """The keys that lead to a completion. In a batch's output they are `response` and `body`."""
    if not isinstance(record, Mapping) or depth < 0:
        return None
    if "logprobs" in _first_choice(record):
        return ()
    paths = ((key, _reply_path(value, depth - 1)) for key, value in record.items())
    return next(((key, *path) for key, path in paths if path is not None), None)


def _first_choice(reply: Record) -> Record:
    """That of a completion, or the first part of a response's message."""
    lists = [reply.get("choices")]
    if isinstance(output := reply.get("output"), list):
        lists += [each.get("content") for each in output if isinstance(each, Mapping) and each.get("type") == "message"]
    return next((each[0] for each in lists if isinstance(each, list) and each and isinstance(each[0], Mapping)), {})


def _with_reply(record: Record, path: tuple[Any, ...]) -> Record:
    """The first choice's text, with the log-probability of all its tokens. A failed request has neither."""
    reply = record
    for key in path:
        reply = reply.get(key) or {}
    choice = _first_choice(reply)
    text, logprobs = (choice.get("message") or {}).get("content") or choice.get("text"), choice.get("logprobs") or {}
    logprobs = {"content": logprobs} if isinstance(logprobs, list) else logprobs
    tokens = [token["logprob"] for token in logprobs.get("content") or []] or logprobs.get("token_logprobs")
    dropped = path[:1] or ("choices", "output", "usage")
    rest = {key: value for key, value in record.items() if key not in dropped}
    rest |= {"model": reply["model"]} if "model" in reply and "model" not in rest else {}
    if "custom_id" in rest:
        rest.pop("id", None)  # the batch's own, which no file of labels has
    return rest | {"prediction": text and _answer_in(text), "logprob": sum(tokens) if tokens else None}


def _answer_in(text: str) -> str:
    """A structured reply with a single field answers with that field."""
    if text.lstrip().startswith("{"):
        with contextlib.suppress(ValueError, RecursionError):
            (value,) = json.loads(text).values()
            text = str(value)
    return text.strip().rstrip(".")
