"""The shapes are those in lm-evaluation-harness's `save_results_samples`, and in the types of OpenAI's Python SDK."""

import json

import numpy as np
import pytest
from scipy.special import softmax

import osc_verify as ov

RNG = np.random.default_rng(4)
Y = RNG.integers(3, size=60)
LOGITS = 3 * np.eye(4)[Y] + RNG.normal(size=(60, 4)) * 1.5 - 12
LOGITS[::7, 3] = -np.inf  # a question with three choices
P = softmax(LOGITS, axis=1)
TOP = P.argmax(axis=1)


def read(path, records, *labels, **options):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return ov.load_scores(path, *labels, **options)


def assert_is_the_model(data, rows=slice(None)):
    (model,) = data.models
    assert np.array_equal(model.answers == data.labels, (Y == TOP)[rows])
    assert np.allclose(model.confidence, P.max(axis=1)[rows])


def sample(row, choices, target, asks_twice):
    scores = [each for each in LOGITS[row] if each > -np.inf]
    requests = [("Q", f" {choice}") for choice in choices[: len(scores)]]
    if asks_twice:
        scores, requests = scores + [-1.0] * len(scores), requests + [("", text) for _, text in requests]
    return {
        "doc_id": row,
        "doc": {"choices": list(choices), "label": "unused"},
        "target": str(target),
        "arguments": {f"gen_args_{at}": {"arg_0": a, "arg_1": b} for at, (a, b) in enumerate(requests)},
        "resps": [[[str(each), "False"]] for each in scores],
        "filtered_resps": [[str(each), "False"] for each in scores],
        "filter": "none",
        "acc": float(Y[row] == TOP[row]),
    } | ({"acc_mutual_info": 0.0} if asks_twice else {})


@pytest.mark.parametrize("asks_twice", [False, True])
@pytest.mark.parametrize(
    ("choices", "targets"),
    [("ABCD", "0123"), ("ABCD", "ABCD"), ("2103", "2103"), ("ABCD", ["the rest of a sentence"] * 4)],
)
def test_the_samples_of_the_harness(choices, targets, asks_twice, tmp_path):
    assert_is_the_model(read(tmp_path / "s", [sample(row, choices, targets[Y[row]], asks_twice) for row in range(60)]))


def test_generated_answers_under_two_filters(tmp_path):
    records = [
        {
            "doc_id": row,
            "target": "ABCD"[y],
            "filtered_resps": ["ABCD"[said]],
            "filter": name,
            "exact_match": int(y == said),
        }
        for name, answers in (("strict", TOP), ("loose", np.where(np.arange(60) % 2, TOP, Y)))
        for row, (y, said) in enumerate(zip(Y, answers, strict=True))
    ]
    assert read(tmp_path / "s", records).accuracy == [np.mean(Y == TOP), 0.5 + np.mean((Y == TOP)[1::2]) / 2]


def reply(row, api):
    text, logprob = "ABCD"[TOP[row]], np.log(P[row].max())
    tokens = [{"token": each, "logprob": logprob / 2, "bytes": None, "top_logprobs": []} for each in (" ", text)]
    return {
        "chat": {"choices": [{"message": {"content": f" {text}"}, "logprobs": {"content": tokens, "refusal": None}}]},
        "completions": {"choices": [{"text": f" {text}", "logprobs": {"tokens": [text], "token_logprobs": [logprob]}}]},
        "responses": {"output": [{"type": "message", "content": [{"text": text, "logprobs": tokens}]}]},
    }[api] | {"id": f"reply-{row}", "model": "made-up"}


@pytest.mark.parametrize("api", ["chat", "completions", "responses"])
def test_replies_with_their_labels(api, tmp_path):
    records = [reply(row, api) | {"label": "ABCD"[Y[row]]} for row in range(60)]
    assert_is_the_model(read(tmp_path / "s", records))
    assert_is_the_model(ov.load_scores(records))


def test_a_structured_reply_answers_with_its_only_field(tmp_path):
    records = [reply(row, "chat") | {"label": "ABCD"[Y[row]]} for row in range(60)]
    for message in (each["choices"][0]["message"] for each in records):
        message["content"] = json.dumps({"answer": message["content"]})
    assert_is_the_model(read(tmp_path / "s", records))


def test_a_batch_in_another_order_with_a_failed_request(tmp_path):
    records = [
        {"id": f"b{row}", "custom_id": f"q{row}", "response": {"status_code": 200, "body": reply(row, "chat")}}
        for row in range(60)
    ]
    records[0] |= {"response": None, "error": {"code": "batch_expired"}}
    labels = {"id": [f"q{row}" for row in range(60)][::-1], "label": ["ABCD"[y] for y in Y[::-1]]}
    with pytest.raises(ov.InputError, match=r"row 1: .*`--skip-bad-rows` \(59 rows"):
        read(tmp_path / "s", records, labels)
    assert_is_the_model(read(tmp_path / "s", records, labels, skip_bad_rows=True), slice(1, None))


@pytest.mark.parametrize("is_list", [True, False])
def test_the_likeliest_tokens_alone(is_list, tmp_path):
    tops = [{"ABCD"[at]: np.log(share) for at, share in enumerate(row) if share} for row in P]
    tops = [[{"token": a, "logprob": b} for a, b in each.items()] for each in tops] if is_list else tops
    assert_is_the_model(
        read(tmp_path / "s", [{"gold": "ABCD"[y], "top_logprobs": t} for y, t in zip(Y, tops, strict=True)])
    )
