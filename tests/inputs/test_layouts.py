"""Each layout holds the same made-up model, and must give back its answers and its confidence."""

import json

import numpy as np
import pandas as pd
import pytest
from advice import arguments, offered
from scipy.special import logit, softmax

import osc_verify as ov

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = 150
RNG = np.random.default_rng(1)
NOISE, FLAG = RNG.random(ROWS), RNG.integers(2, size=ROWS)
FILES = [f"img_{row}.png" for row in range(ROWS)]


def made_up(labels, classes):
    logits = 2 * (2 * np.eye(classes)[labels] + RNG.normal(size=(ROWS, classes)))
    return logits, softmax(logits, axis=1)


def spread(pattern, values, names=None):
    return {pattern.format(name): column for name, column in zip(names or range(99), values.T, strict=False)}


Y = RNG.integers(4, size=ROWS)
(L, P), (L2, P2) = made_up(Y, 4), made_up(Y, 4)
TOP, CONF, TOP2, CONF2 = P.argmax(axis=1), P.max(axis=1), P2.argmax(axis=1), P2.max(axis=1)
PETS, UNSORTED = ["cat", "golden retriever", "owl", "time"], ["win", "loss", "draw", "void"]
NAME, OTHER_NAME = np.array(PETS), np.array(UNSORTED)

B = RNG.integers(2, size=ROWS)
Q, Q2, Q3 = (made_up(B, 2)[1][:, 1] for _ in range(3))
BOTH, SAID, SURE = np.column_stack([1 - Q, Q]), (Q > 0.5).astype(int), np.maximum(Q, 1 - Q)
MAIL = np.array(["ham", "spam"])

ONE_MODEL = {
    "timings": {"label": Y, **spread("p{}", P), "latency_ms": 90 * NOISE, "entropy": NOISE, "fold": FLAG},
    "logits and a timing": {"label": Y, **spread("logit_{}", L), "took": 90 * NOISE},
    "a stray among probabilities": {"label": Y, "a": P[:, 0], "x": NOISE, **spread("{}", P[:, 1:], "bcd")},
    "a stray before probabilities": {"label": Y, "blur": NOISE, "age": 50 * NOISE, **spread("{}", P, "abcd")},
    "bare logits and entropy": {"label": Y, **spread("{}", L, "abcd"), "entropy": NOISE},
    "bare logits and their answer": {"label": Y, **spread("{}", L, "abcd"), "pred": TOP, "confidence": CONF},
    "logits by name, labels by number": {"y": Y, **spread("logit_{}", L, PETS), "cost": NOISE},
    "probabilities by name, labels by number": {"y": Y, "pred": TOP, **spread("prob_{}", P, PETS), "prob_max": CONF},
    "logits and probabilities": {"target": Y, **spread("logit_{}", L), **spread("prob_{}", P)},
    "a repeated confidence": {"gt": Y, "pred": TOP, "confidence": CONF, "correct": Y == TOP, **spread("p_{}", P)},
    "features": {**spread("feature_{}", L2), "y_test": Y, **spread("proba_{}", P), "y_pred": TOP},
    "a class that is called loss": {"label": Y, **spread("{}", L, UNSORTED)},
    "AutoGluon": {"class": NAME[Y], **spread("{}", P, PETS)},
    "names with underscores": {"Actual": NAME[Y], **spread("Prob_{}", P, [each.replace(" ", "_") for each in PETS])},
    "names in camel case": {"trueLabel": OTHER_NAME[Y], **spread("prob{}", P, [each.title() for each in UNSORTED])},
    "names before a suffix": {"gold": OTHER_NAME[Y], **spread("{}_score", L, UNSORTED), "toxicity_score": NOISE},
    "caret": {"pred": OTHER_NAME[TOP], "obs": OTHER_NAME[Y], **spread("{}", P, UNSORTED), "rowIndex": range(ROWS)},
    "mlr3": {"row_ids": range(ROWS), "truth": NAME[Y], "response": NAME[TOP], **spread("prob.{}", P, PETS)},
    "H2O": {"predict": Y * 0 + TOP + 1, **spread("p{}", P, [1, 2, 3, 4]), "actual": Y + 1},
    "KNIME": {"Class": NAME[Y], **spread("P (Class={})", P, PETS), "Prediction (Class)": NAME[TOP]},
    "RapidMiner": {"label": NAME[Y], **spread("confidence({})", P, PETS), "prediction(label)": NAME[TOP]},
    "scikit-learn's sorted classes": {"y_true": NAME[Y], **spread("{}", P)},
    "classes shown by the answers": {"true": OTHER_NAME[Y], "pred": OTHER_NAME[TOP], **spread("prob_{}", P)},
    "classes that skip numbers": {"label": 10 * Y - 10, **spread("p{}", P)},
    "classes as floats": {"label": Y * 1.0, **spread("{}.0", P)},
    "labels by id and by name": {"true_id": Y, "true_name": NAME[Y], "pred_id": TOP, "pred_name": NAME[TOP], "p": CONF},
    "one-hot labels": {**spread("true_{}", np.eye(4, dtype=int)[Y], PETS), **spread("pred_{}", P, PETS)},
    "a target with a name of its own": {"size": NOISE, "sex": FLAG, "species": NAME[Y], **spread("p_{}", P, PETS)},
    "Spark": {"label": Y * 1.0, "rawPrediction": L.tolist(), "probability": P.tolist(), "prediction": TOP * 1.0},
    "printed arrays": {"label": Y, "probs": [np.array2string(row, precision=12, max_line_width=40) for row in P]},
    "printed tensors": {"label": [f"tensor({y})" for y in Y], "logits": [f"tensor({row})" for row in L.tolist()]},
    "percent signs": {"label": Y, "pred": TOP, "confidence": [f"{100 * each:.8f}%" for each in CONF]},
    "settings and percentiles": {
        "label": Y,
        "pred": TOP,
        "logprob": np.log(CONF),
        "top_p": 0.9,
        "latency_p50": NOISE,
        "latency_p99": 2 * NOISE,
    },
    "columns out of order": {"label": Y, **spread("p{}", P[:, [0, 3, 1, 2]], [1, 4, 2, 3])},
    "answers under any name": {"actual": Y, "resnet": TOP, "confidence": CONF},
    "another language": {"real": Y, "clase": TOP, "confianza": CONF},
    "a percentage": {"Ground Truth": Y, "Predicted": TOP, "Confidence (%)": 100 * CONF},
    "a log-probability": {"question": FILES, "gold": NAME[Y], "answer": NAME[TOP], "logprob": np.log(CONF)},
    "an answer and a key": {"correct_answer": NAME[Y], "model_answer": NAME[TOP], "avg_log_prob": np.log(CONF)},
    "the true class's probability": {"label": Y, "pred": TOP, "prob_true": P[range(ROWS), Y], "prob_pred": CONF},
    "runners-up": {"label": Y, "top1": TOP, "top1_prob": CONF, "top2": TOP2, "top2_prob": 1 - CONF, "margin": NOISE},
    "the best three": {"label": Y, "pred": TOP, "probs": (-np.sort(-P)[:, :3]).tolist()},
    "a correct option": {"correct_option": NAME[Y], "llm_answer": NAME[TOP], "confidence": CONF},
    "fastText": {"label": Y, "pred": [f"__label__{each}" for each in TOP], "prob": CONF},
    "printed dicts": {"label": NAME[Y], "probs": [str(dict(zip(PETS, row, strict=True))) for row in P.tolist()]},
    "lists without brackets": {"label": Y, "probs": [";".join(map(str, row)) for row in P]},
    "a pipeline": {"text": FILES, "true_label": Y, "label": [f"LABEL_{each}" for each in TOP], "score": CONF},
    "PyCaret 2": {"age": NOISE, "target": NAME[Y], "Label": NAME[TOP], "Score": CONF},
    "a truth that is named like a measure": {"size": NAME[Y], **spread("p_{}", P, PETS)},
    "a truth that is named like a score": {"review_score": Y + 1, "pred": TOP + 1, "conf": CONF},
    "a label that is the top class": {"gold": Y, "label": TOP, **spread("p{}", P)},
    "noise near the accuracy": {"label": Y, "pred": TOP, "score": CONF, "lang_prob": 0.7 + 0.3 * NOISE},
    "PyCaret 3": {"age": NOISE, "Species": NAME[Y], "prediction_label": NAME[TOP], "prediction_score": CONF},
    "a large model without confidence": {"label": Y, "small_pred": TOP, "small_conf": CONF, "large_pred": TOP2},
    "a confidence and its outcome": {"id": FILES, "confidence": CONF, "correct": Y == TOP},
    "an answer and its outcome": {"prediction": NAME[TOP], "logprob": np.log(CONF), "is_correct": 1 * (Y == TOP)},
    "a top probability and its hits": {"max_prob": CONF, "hit": Y == TOP},
    "a probability and its hits": {"prob": CONF, "hit": Y == TOP},
    "labels twice, and answers under any name": {"y_true": Y, "label": Y, "resnet": TOP, "conf": CONF},
    "logits and their sum": {"label": NAME[Y], **spread("logit_{}", L, PETS), "logit_sum": L.sum(axis=1)},
    "PyCaret with numbered answers": {"Species": NAME[Y], "Label": TOP, "Score": CONF},
    "fastai": {"preds": P.tolist(), "targs": Y, "decoded": TOP, "losses": NOISE},
    "a confidence and its errors": {"max_prob": CONF, "is_wrong": np.where(Y == TOP, "no", "yes")},
    "class scores and their outcome": {**spread("p_{}", P), "correct": Y == TOP},
    "answers graded by hand": {
        "gold": NAME[Y],
        "pred": np.char.add("a ", NAME[TOP]),
        "conf": CONF,
        "correct": Y == TOP,
    },
}
ONE_BINARY_MODEL = {
    "any name": {"label": B, "resnet": Q},
    "a model that counts from 0": {"label": B, "model_0": Q},
    "fractions as predictions": {"target": B, "prediction": Q, "weight": NOISE},
    "the first class": {"label": B, "prob_0": 1 - Q},
    "the negative class": {"label": B, "p_negative": 1 - Q},
    "a denied class": {"label": MAIL[B], "p_not_spam": 1 - Q},
    "a named class": {"label": MAIL[B], "ham_probability": 1 - Q},
    "sorted names": {"label": MAIL[B], "score": Q},
    "a class and its denial": {"label": np.array(["not fraud", "fraud"])[B], "score": Q},
    "booleans": {"y_true": B == 1, "y_pred": SAID, "y_score": Q},
    "booleans by column": {"y_true": B == 1, "False": 1 - Q, "True": Q},
    "signs": {"y": 2 * B - 1, "decision_function": logit(Q), "pred": SAID},
    "signs by column": {"y": 2 * B - 1, "p_1": Q, "p_-1": 1 - Q},
    "a score for the class that the answers show": {"label": MAIL[B], "pred": MAIL[SAID], "prob": 1 - Q},
    "a probability that is a confidence": {"label": B, "pred": SAID, "prob": SURE},
    "a confidence that is a probability": {"label": B, "pred": SAID, "confidence": Q},
    "both": {"label": B, "pred": SAID, "confidence": SURE, "prob_positive": Q},
    "both columns and a confidence": {"label": B, "p0": 1 - Q, "p1": Q, "confidence": SURE, "uncertainty": 1 - SURE},
    "a log-probability of the answer": {"label": B, "pred": SAID, "logprob": np.log(SURE)},
    "a probability and its confidence": {"label": B, "prob_sick": Q, "confidence": SURE, "logit": logit(Q)},
    "another score": {"label": B, "pred": SAID, "confidence": SURE, "quality_score": NOISE, "length_score": Q2 * NOISE},
    "features that add up to 1": {"urban": NOISE, "rural": 1 - NOISE, "label": B, "prob": Q},
    "a probability and its outcome": {"y_prob": Q, "y_pred": SAID, "correct": B == SAID},
    "a margin": {"label": B, "margin": logit(Q)},
    "yes before no": {"label": B, "yes": Q, "no": 1 - Q},
    "labels that count yes and no": {"label": 1 - B, "yes": Q, "no": 1 - Q},
    "true, with labels from 1": {"label": B + 1, "p_true": Q},
    "PyCaret 2": {"age": NOISE, "bought": B, "Label": SAID, "Score": SURE},
    "PyCaret with the score of class 1": {"sold": B, "age": NOISE, "Label": SAID, "Score": Q},
    "PyCaret with every score": {"y": B, "Label": SAID, "Score_0": 1 - Q, "Score_1": Q},
    "PyCaret beside a class": {"Class": B, "Label": SAID, "Score": Q},
    "a success that only an outcome fits": {"success": B == SAID, "prob": SURE},
    "a label that is the answer": {"expected": B, "label": SAID, "score": Q},
    "a status beside a feature": {"status": MAIL[B], "sex": 1 - FLAG, "prob": Q},
    "a p-value": {"label": B, "svm": logit(Q), "p_value": NOISE},
    "a tuned cut": {"label": B, "pred": 1 * (Q > 0.2), "proba": Q},
    "a percentage": {"label": B, "probability": 100 * Q},
    "features": {"age": 70 * NOISE, "smoker": FLAG, "credit_score": 900 * NOISE, "Actual": B, "Probability_Sick": Q},
    "features that count": {"x1": logit(Q2), "x2": logit(Q3), "label": B, "prob": Q},
    "a feature that is always larger": {"label": B, "age": 18 + 70 * NOISE, "pred": SAID, "risk": Q},
    "a name that only the answers explain": {"label": B, "pred": SAID, "risk": Q},
    "two logits by name": {"label": B, "logit_fake": -logit(Q) / 2, "logit_real": logit(Q) / 2},
    "the only other column": {"Survived": B, "prediction_label": SAID, "prediction_score": SURE},
}
TWO_MODELS = {
    "class scores": {"label": Y, **spread("lr_p{}", P), **spread("rf_p{}", P2)},
    "numbered": {"label": Y, **spread("m1_logit_{}", L), **spread("m2_logit_{}", L2)},
    "named classes": {"label": Y, **spread("lr_{}", P, PETS), **spread("rf_{}", P2, PETS)},
    "a cascade": {"label": Y, "small_pred": TOP, "small_conf": CONF, "large_pred": TOP2, "large_conf": CONF2},
    "numbered pairs": {"label": Y, "pred_1": TOP, "pred_2": TOP2, "conf_1": CONF, "conf_2": CONF2},
    "outcomes": {"conf_a": CONF, "correct_a": Y == TOP, "conf_b": CONF2, "correct_b": Y == TOP2},
    "scores and a pair": {"label": Y, **spread("p{}", P), "llm2_pred": TOP2, "llm2_logprob": np.log(CONF2)},
}
TWO_BINARY_MODELS = {
    "probabilities": {"label": B, "prob_lr": Q, "prob_rf": Q2},
    "logits": {"label": B, "logit_lr": logit(Q), "logit_rf": logit(Q2)},
    "bare names": {"label": B, "xgboost": Q, "catboost": Q2},
    "bare logits": {"label": B, "xgboost": logit(Q), "catboost": logit(Q2)},
    "counted from 0": {"label": B, "model_0": Q, "model_1": Q2},
    "counted from 1": {"label": B, "score1": Q, "score2": Q2},
    "with answers": {"label": B, "lr_pred": SAID, "lr_prob": Q, "rf_pred": 1 * (Q2 > 0.5), "rf_prob": Q2},
    "with one answer": {"label": B, "pred": SAID, "prob_lr": Q, "prob_rf": Q2},
    "both classes": {"label": B, **spread("m0_p{}", BOTH), "m1_p0": 1 - Q2, "m1_p1": Q2},
    "a baseline": {"label": MAIL[B], "p_spam": Q, "p_ham": 1 - Q, "baseline_p_spam": Q2, "latency_s": NOISE},
}
FIRST, SECOND = (Y == TOP, CONF), (Y == TOP2, CONF2)
BINARY, SECOND_BINARY = (B == SAID, SURE), ((Q2 > 0.5) == B, np.maximum(Q2, 1 - Q2))
CASES = {
    **{name: (columns, [FIRST]) for name, columns in ONE_MODEL.items()},
    **{f"binary: {name}": (columns, [BINARY]) for name, columns in ONE_BINARY_MODEL.items()},
    **{f"two: {name}": (columns, [FIRST, SECOND]) for name, columns in TWO_MODELS.items()},
    **{f"two binary: {name}": (columns, [BINARY, SECOND_BINARY]) for name, columns in TWO_BINARY_MODELS.items()},
}


def assert_holds(data, models):
    assert len(data.models) == len(models)
    for model, (is_right, confidence) in zip(data.models, models, strict=True):
        assert ((model.answers == data.labels) == is_right).all()
        assert np.allclose(model.confidence, confidence, atol=1e-6)


@pytest.fixture
def saved(tmp_path):
    def save(columns, name="scores.csv", **options):
        pd.DataFrame(columns).to_csv(tmp_path / name, **{"index": False} | options)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", CASES)
def test_layouts(name, saved):
    columns, models = CASES[name]
    assert_holds(ov.load_scores(saved(columns)), models)
    assert_holds(ov.load_scores(pd.DataFrame(columns)), models)


def test_weka_with_its_distribution(tmp_path):
    lines = ["=== Predictions on test data ===", "", "inst#,actual,predicted,error,distribution,,,"]
    for row, (label, top) in enumerate(zip(Y, TOP, strict=True)):
        shares = ",".join("*" * int(place == top) + f"{share:.9f}" for place, share in enumerate(P[row]))
        lines.append(
            f"{row + 1},{label + 1}:{UNSORTED[label]},{top + 1}:{UNSORTED[top]},{'+' * int(label != top)},{shares}"
        )
    (tmp_path / "weka.csv").write_text("\n".join(lines))
    assert_holds(ov.load_scores(tmp_path / "weka.csv"), [FIRST])


@pytest.mark.parametrize(
    ("columns", "options", "model"),
    [
        ({"label": OTHER_NAME[Y], **spread("p{}", P)}, {"class_names": UNSORTED}, FIRST),
        ({"label": 3 - Y, **spread("{}", P, UNSORTED)}, {"class_names": "3,2,1,0"}, FIRST),
        ({"label": NAME[Y], "pred": TOP, "conf": CONF}, {"class_names": PETS}, FIRST),
        ({"label": Y, "pred": NAME[TOP], "conf": CONF}, {"class_names": PETS}, FIRST),
        ({"label": Y + 1, "pred": TOP, "conf": CONF}, {"label_base": 1}, FIRST),
        ({"label": MAIL[B], "score": 1 - Q}, {"positive_class": "ham"}, BINARY),
        ({"label": B, "score": 1 - Q}, {"positive_class": 0}, BINARY),
        ({"label": Y, "pred": TOP, "conf_a": CONF, "conf_b": NOISE}, {"score_columns": "conf_a"}, FIRST),
        ({"label": Y, "z": NOISE, **spread("{}", L, "abcd")}, {"ignore_columns": "z"}, FIRST),
        ({"label": Y, **spread("{}", L, "abcd"), "z": 80 * NOISE}, {"ignore_columns": "z"}, FIRST),
        ({"is_spam": B, "spam_prob": Q, "member": FLAG}, {"label_column": "is_spam"}, BINARY),
        ({"label": B, "net": Q, "z": 80 * NOISE}, {"score_columns": "net"}, BINARY),
        ({"label": FLAG, "target": B, "prob": Q}, {"label_column": "target"}, BINARY),
        ({"label": TOP, "target": Y, **spread("p{}", P)}, {"label_column": "target"}, FIRST),
        ({"label": NAME[Y], **spread("p_{}", P[:, :3], PETS), "time_prob": P[:, 3]}, {}, FIRST),
        ({"label": OTHER_NAME[Y], "logit_win": L[:, 0], **spread("logit_{}_dir", L[:, 1:], UNSORTED[1:])}, {}, FIRST),
        ({"GRP1P": Y + 3, "label": B, "prediction": SAID, "predicted_probability": Q}, {}, BINARY),
    ],
)
def test_the_values_settle_what_the_names_leave_open(columns, options, model, saved):
    assert_holds(ov.load_scores(saved(columns)), [model])
    assert_holds(ov.load_scores(saved(columns), **options), [model])


@pytest.mark.parametrize(
    ("columns", "options", "model"),
    [
        ({"label": B, "score": 100 * Q}, {"kind": "percentages"}, BINARY),
        ({"label": B, "score": np.log(Q)}, {"kind": "log-probabilities"}, BINARY),
        ({"label": Y, "pred": TOP, "score": logit(CONF)}, {"kind": "logits"}, FIRST),
        ({"label": Y, **spread("p{}", P * NOISE[:, None])}, {"kind": "unnormalised"}, FIRST),
        ({"label": Y, "target": TOP2, **spread("p{}", P)}, {"label_column": ["label"]}, FIRST),
        ({"sex": FLAG, "died": B, "smokes": SAID ^ (NOISE < 0.1), "p": Q}, {"label_column": ["died"]}, BINARY),
        ({"category": MAIL[FLAG], "sold": B, "p": Q}, {"label_column": ["sold"]}, BINARY),
        ({"label": Y, "said": TOP, "heard": TOP2, "conf": CONF}, {"prediction_column": ["said"]}, FIRST),
        ({"label": Y, "fine": Y == TOP, "conf": CONF}, {"correct_column": ["fine"]}, FIRST),
        ({"label": B, "pred": SAID, "prob": NOISE}, {"prediction_column": ["pred"]}, (B == SAID, NOISE)),
        ({"species": NAME[Y], "label": NAME[TOP], **spread("p_{}", P, PETS)}, {"label_column": ["species"]}, FIRST),
        ({"label": B, "svm": logit(Q), "keep_prob": NOISE}, {"score_columns": [["svm"]]}, BINARY),
        ({"label": B, "oof": Q, "keep_prob": 0.86 * NOISE + 0.14 * B}, {"score_columns": [["oof"]]}, BINARY),
        ({"bought": B, "member": FLAG, "Label": SAID, "Score": SURE}, {"label_column": ["bought"]}, BINARY),
        ({"sold": B, "label": SAID, "prob": Q}, {"label_column": ["sold"]}, BINARY),
        ({"is_match": B, "prob": Q}, {"label_column": ["is_match"]}, BINARY),
        ({"success": B == 1, "pred": SAID, "score": Q}, {"label_column": ["success"]}, BINARY),
        ({"is_match": B, "prob": Q}, {"correct_column": ["is_match"]}, (B == 1, Q)),
        ({"hit": B, "prob": Q / 3}, {"label_column": ["hit"]}, (B == 0, 1 - Q / 3)),
    ],
)
def test_a_question_offers_the_right_reading_with_its_accuracy(columns, options, model, saved):
    with pytest.raises(ov.InputError) as question:
        ov.load_scores(saved(columns))
    assert (options, ROWS, f"{np.mean(model[0]):.2%}") in offered(question.value)
    assert_holds(ov.load_scores(saved(columns), **options), [model])


@pytest.mark.parametrize(("truth", "confidence"), [(NAME[TOP], CONF), (TOP, CONF), (SAID, SURE)])
@pytest.mark.parametrize("options", [{}, {"label_column": "bought"}])
def test_pycaret_with_a_model_that_is_always_right(truth, confidence, options):
    notes, columns = [], {"member": FLAG, "bought": truth, "Label": truth, "Score": confidence}
    assert_holds(ov.load_scores(columns, on_note=notes.append, **options), [(True, confidence)])
    assert "bought: the true labels" in notes[0]


def test_a_pipelines_label_is_its_answer_beside_gold():
    data = ov.load_scores({"gold": NAME[Y], "label": NAME[TOP], "score": CONF})
    assert [data.class_names[label] for label in data.labels] == NAME[Y].tolist()


def test_a_warning_offers_the_other_reading():
    notes = []
    ov.load_scores({"sold": B, "class": SAID, "prob": Q}, on_note=notes.append)
    assert offered(notes) == [({"label_column": ["sold"]}, ROWS, f"{np.mean(B == SAID):.2%}")]


AT_CHANCE = ((NOISE > 0.5) == B, np.maximum(NOISE, 1 - NOISE))
UNSEEN, SEEN = ["cat", "golden retriever", "owl", "yak"], Y < 3


def reading_and_advice(columns):
    notes = []
    data = ov.load_scores(columns, on_note=notes.append)
    return data, [ov.load_scores(columns, **options) for options, _, _ in offered(notes)]


def test_a_model_at_chance_beside_a_good_one_is_read_with_a_way_to_leave_it_out():
    both, (alone,) = reading_and_advice({"label": B, "lr_prob": Q, "rf_prob": NOISE})
    assert_holds(both, [BINARY, AT_CHANCE])
    assert_holds(alone, [BINARY])


@pytest.mark.parametrize(
    ("columns", "models"),
    [
        ({"label": B, "prob": Q, "baseline_prob": NOISE}, [BINARY, AT_CHANCE]),
        ({"y": B, "flag": 1 * (NOISE > 0.5), "prob": NOISE}, [AT_CHANCE]),
        ({"bought": B, "Label": B ^ (np.arange(ROWS) < 70), "Score": SURE}, [(np.arange(ROWS) >= 70, SURE)]),
        ({"y_true": Y, "label": np.roll(TOP, 1), "score": CONF}, [(np.roll(TOP, 1) == Y, CONF)]),
        ({"y": Y, **spread("a_logit{}", L), **spread("b_logit{}", L[::-1])}, [FIRST, (TOP[::-1] == Y, CONF[::-1])]),
    ],
)
def test_a_weak_model_is_still_read(columns, models):
    assert_holds(ov.load_scores(columns), models)


@pytest.mark.parametrize("pattern", ["logit_{}", "{}_score"])
def test_a_logit_of_a_class_that_no_row_has_is_kept_with_a_way_to_leave_it_out(pattern):
    data, (without,) = reading_and_advice({"label": NAME[Y][SEEN], **spread(pattern, L[SEEN], UNSEEN)})
    assert_holds(data, [((Y == TOP)[SEEN], CONF[SEEN])])
    assert without.experts.classes == 3


def test_a_bare_logit_that_is_left_aside_is_offered():
    _, (whole,) = reading_and_advice({"label": NAME[Y][SEEN], **spread("{}", L[SEEN], UNSEEN)})
    assert_holds(whole, [((Y == TOP)[SEEN], CONF[SEEN])])


RANKED = np.argsort(-P)
RECORDS = {
    "classes beside scores": lambda row: {"out": {"classes": UNSORTED, "scores": P[row]}, "label": UNSORTED[Y[row]]},
    "the best two by name": lambda row: {
        "prediction": {"displayNames": NAME[RANKED[row, :2]], "confidences": P[row, RANKED[row, :2]]},
        "instance": {"label": NAME[Y[row]]},
    },
    "the best one in a list": lambda row: {"gold": NAME[Y[row]], "label": [NAME[TOP[row]]], "prob": [CONF[row]]},
    "names with scores": lambda row: {
        "label": NAME[Y[row]],
        "Classes": [{"Name": PETS[place], "Score": P[row, place]} for place in RANKED[row]],
    },
    "names that are no classes": lambda row: {"author_names": FILES[:4], "label": Y[row], "probs": P[row]},
    "a chat": lambda row: {"messages": [{"role": "user", "content": "hi"}], "label": Y[row], "probs": P[row]},
    "options of its own": lambda row: {"label": Y[row], "class_names": np.roll(FILES, row)[:4], "logits": L[row]},
    "a label in a list": lambda row: {"label": [NAME[Y[row]]], "pred": NAME[TOP[row]], "score": [CONF[row]]},
    "entities": lambda row: {"label": Y[row], "probs": P[row], "entities": [{"name": "x", "score": NOISE[row]}]},
    "a one-hot label is no batch": lambda row: {"label": np.eye(4)[Y[row]], "probs": P[row], "mc_probs": P2[:4]},
    "two models beside the classes": lambda row: {
        "label": UNSORTED[Y[row]],
        "classes": UNSORTED,
        "probs_a": P[row],
        "probs_b": P2[row],
    },
    "batches": lambda row: None if row % 40 else {"step": row, "logits": L[row:][:40], "labels": Y[row:][:40]},
}


@pytest.mark.parametrize("name", RECORDS)
def test_records_with_lists(name, tmp_path):
    lines = [json.dumps(each, default=lambda value: value.tolist()) for each in map(RECORDS[name], range(ROWS)) if each]
    (tmp_path / "out.jsonl").write_text("\n".join(lines))
    assert_holds(ov.load_scores(tmp_path / "out.jsonl"), [FIRST, SECOND] if "two models" in name else [FIRST])


def test_advice_on_classes_whose_names_hold_commas():
    names, notes = np.array(["win, home", "loss", "draw", "void"]), []
    columns = {"label": names[Y], **spread("p{}", P)}
    ov.load_scores(columns, on_note=notes.append)
    assert_holds(ov.load_scores(columns, **arguments("\n".join(notes).split("`")[1])), [FIRST])


def test_a_guess_at_the_labels_is_not_followed_up_to_no_purpose():
    with pytest.raises(ov.InputError, match=r"no --labels were given$"):
        ov.load_scores({"region": np.where(np.arange(ROWS) < 3, "", MAIL[FLAG]), **spread("p{}", P)})


def test_advice_that_would_fail_is_not_given(saved):
    with pytest.raises(ov.InputError, match="one score a row") as refusal:
        ov.load_scores(saved({"label": Y, "conf": CONF}))
    assert "--" not in str(refusal.value)


def stacked(key, **more):
    columns = {"gold": NAME[np.tile(Y, 2)], "pred": NAME[np.r_[TOP, TOP2]], "conf": np.r_[CONF, CONF2]}
    return pd.DataFrame(columns | {key: np.repeat(["old", "new"], ROWS)} | more)


def test_models_in_long_form(saved):
    for frame in (
        stacked("model"),
        stacked("setting", item=FILES * 2),
        stacked("cost", rowIndex=[*range(ROWS)] * 2).assign(cost=np.repeat([0.25, 0.5], ROWS)),
        stacked("arm", id=[*range(ROWS)] * 2).iloc[np.r_[:ROWS, 2 * ROWS - 1 : ROWS - 1 : -1]],
        stacked("arm", id=FILES * 2).sort_values("id", key=lambda ids: ids.map(FILES.index), kind="stable"),
    ):
        assert_holds(ov.load_scores(saved(frame)), [FIRST, SECOND])
    assert_holds(ov.load_scores(saved(stacked("setting")), model_column="setting"), [FIRST, SECOND])
    with pytest.raises(ov.InputError, match="at most 200 models"):
        ov.load_scores(saved(stacked("setting")), model_column="conf")
    answers = ov.load_scores(saved(stacked("arm", id=FILES * 2)), ignore_columns="conf")
    assert answers.accuracy == [np.mean(Y == TOP), np.mean(Y == TOP2)]
    assert ov.load_scores(saved(stacked("fold", index=[*range(ROWS)] * 2))).rows == 2 * ROWS
    with pytest.raises(ov.InputError, match=r"row 151: not every .*`--skip-bad-rows` \(149 rows"):
        ov.load_scores(saved(stacked("arm", id=FILES * 2)[:-1]))
    with pytest.warns(UserWarning, match="id has 150 values in 300 rows"):
        ov.load_scores(saved(stacked("arm", id=FILES * 2).drop(columns="arm")))


def test_classes_in_long_form(saved):
    columns = {"id": np.repeat(range(ROWS), 4), "truth": NAME[Y].repeat(4), "option": PETS * ROWS, "p": P.ravel()}
    assert_holds(ov.load_scores(saved(columns)), [FIRST])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("two binary: probabilities", {"score_columns": "prob_lr,prob_rf"}),
        ("two binary: probabilities", {"score_columns": [["prob_lr"], ["prob_rf"]], "positive_class": 1}),
        ("two: a cascade", {"score_columns": "*_conf", "prediction_column": "*_pred"}),
        ("two: class scores", {"score_columns": [["lr_*"], ["rf_*"]]}),
        ("timings", {"score_columns": [["p0"], ["p1"], ["p2"], ["p3"]]}),
        ("binary: a probability that is a confidence", {"positive_class": 1}),
        ("binary: the first class", {"positive_class": 1}),
        ("binary: fractions as predictions", {"prediction_column": "prediction"}),
        ("a pipeline", {"label_column": "true_label"}),
    ],
)
def test_an_option_that_only_confirms_the_reading_changes_nothing(name, options, saved):
    columns, models = CASES[name]
    assert_holds(ov.load_scores(saved(columns), **options), models)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"label": Y, "pred": TOP, "score": 1 - CONF}, "right less often when it is more confident"),
        ({"label": TOP, **spread("p{}", P)}, "right on every row"),
        ({"label": Y, "pred": TOP, "confidence": np.where(CONF > 0.9, "high", "low")}, "confidence is left aside"),
        ({"model": MAIL[FLAG], "label": B, "prob": Q}, "rows of every model"),
        ({"prob": CONF, "hit": Y == TOP}, "hit is taken to say if the model was right"),
        ({"label": 3 - Y, **spread("{}", P, UNSORTED)}, "read with `--class-names 3,2,1,0`"),
        ({"sick": B, "prob": Q}, "read with `--label-column sick`"),
    ],
)
def test_a_doubt_is_a_warning(columns, words):
    with pytest.warns(UserWarning, match=words):
        ov.load_scores(columns)


@pytest.mark.parametrize("kind", ["auto", "probabilities"])
def test_kind_changes_no_role(kind, saved):
    assert_holds(ov.load_scores(saved({"label": B, "y_pred": SAID, "y_prob": Q}), kind=kind), [BINARY])


def test_a_saved_answer_that_is_not_the_top_class(saved):
    path, notes, said = saved({"label": B, "pred": 1 * (Q > 0.2), "proba": Q}), [], Q > 0.2
    ov.load_scores(path, on_note=notes.append)
    assert any(note.startswith("WARNING") and "--prediction-column pred" in note for note in notes)
    assert_holds(ov.load_scores(path, prediction_column="pred"), [(said == B, np.where(said, Q, 1 - Q))])


@pytest.mark.parametrize(
    ("scores", "labels", "options", "model"),
    [
        ({0: Q}, {0: B}, {"index": True}, BINARY),
        ({0: Q}, {0: B}, {}, BINARY),
        ({0: Q}, {0: MAIL[B]}, {"header": False}, BINARY),
        (spread("{}", P), {"Species": NAME[Y]}, {}, FIRST),
        (spread("{}", P), spread("{}", np.eye(4, dtype=int)[Y], UNSORTED), {}, FIRST),
        ({"label": SAID, "prob": Q}, {"label": B}, {}, BINARY),
        ({"label": Q}, {"label": B}, {}, BINARY),
        ({"label": NAME[TOP], "score": CONF}, {"label": NAME[Y]}, {}, FIRST),
        ({"label": MAIL[SAID], "score": SURE}, {"label": MAIL[B]}, {}, BINARY),
        ({"file": FILES, **spread("p{}", P)}, {"file": FILES[::-1], "breed": Y[::-1]}, {}, FIRST),
    ],
)
def test_labels_in_a_file_of_their_own(scores, labels, options, model, saved):
    assert_holds(ov.load_scores(saved(scores, **options), saved(labels, "labels.csv", **options)), [model])


@pytest.mark.parametrize(
    ("columns", "answers"),
    [
        ({"id": FILES, "y_true": NAME[Y], "y_pred": NAME[TOP], "fold": FLAG, "correct": Y == TOP}, [TOP]),
        ({"ground_truth": Y, "label": TOP}, [TOP]),
        ({"y_true": Y, "y": Y, "svm": TOP}, [TOP]),
        ({"label": Y, "svm": TOP, "tree": TOP2, "fold": FLAG, "seconds": NOISE}, [TOP, TOP2]),
        ({"age": 80 * NOISE, "smoker": FLAG, "actual": Y, "predicted": TOP}, [TOP]),
        ({"label": Y, "pred_1": TOP, "pred_2": np.where(FLAG, "abstain", TOP2)}, [TOP, np.where(FLAG, -1, TOP2)]),
    ],
)
def test_decisions(columns, answers, saved):
    data = ov.load_scores(saved(columns))
    assert data.experts.table[data.contexts].T.tolist() == np.array(answers).tolist()


def test_answers_that_are_no_class_are_wrong_and_missing_ones_abstain(saved):
    said = NAME[TOP].astype(object)
    said[:2] = "I cannot say", None
    data = ov.load_scores(saved({"label": NAME[Y], "pred": said, "conf": CONF}))
    assert [data.class_names[data.models[0].answers[0]], data.models[0].answers[1]] == ["i cannot say", ov.ABSTAIN]


def test_the_command_says_what_it_read(saved, cli, refused):
    saved({"file": FILES, "y_true": Y, "y_pred": TOP, **spread("p{}", P), "other": CONF2, "them": TOP2})
    result = cli("replay scores.csv --runs 2 --json")
    assert result.json["data"] == {"rows": ROWS, "classes": 4, "accuracy": [np.mean(Y == TOP)]}
    for line in ("y_true: the true labels", "p0, p1, p2, p3: read as probabilities", "file, other, them: left aside"):
        assert line in result.err
    assert f"150 rows, 4 classes (0, 1, 2, 3), accuracy {np.mean(Y == TOP):.2%}" in result.err
    assert "WARNING" not in result.err
    chosen = cli("replay scores.csv --runs 2 --json --score-columns other --prediction-column them")
    assert chosen.json["data"]["accuracy"] == [np.mean(Y == TOP2)]
    assert cli("replay scores.csv --runs 2 --json --score-columns p* --ignore-columns y_pred,file").json == result.json
    assert "has no column 'p9'; it has file, y_true" in refused("replay scores.csv --score-columns p0,p9")


@pytest.mark.parametrize("columns", [{"label": B, "score": 1 - Q}, {"label": np.roll(Y, 1), **spread("p{}", P)}])
def test_a_model_no_better_than_chance_is_warned_of(columns, saved, cli):
    with pytest.warns(UserWarning, match="no better than chance"):
        ov.load_scores(saved(columns))
    assert cli("replay scores.csv --runs 2").err.splitlines()[-1].startswith("WARNING")


@pytest.mark.parametrize("option", ["prediction_column", "correct_column"])
def test_a_list_in_each_cell_is_no_answer(option):
    with pytest.raises(ov.InputError, match="several values a row"):
        ov.load_scores({"label": Y, "votes": np.eye(4)[TOP].tolist(), "conf": CONF}, **{option: "votes"})


def test_fractions_are_no_outcomes():
    with pytest.raises(ov.InputError, match="too many different values"):
        ov.load_scores({"label": Y, "id": np.arange(ROWS) / 7, "conf": CONF}, correct_column="id")
