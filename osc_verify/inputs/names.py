"""What a column's name suggests about its role. Its values decide."""

import functools
import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SURELY_TRUE = _set("true truth truths trues actual actuals gt ground groundtruth")
GOLD = _SURELY_TRUE | _set("gold golden observed obs expected reference ref")
TRUTH = GOLD | _set("real human")  # these may also be classes
_SURELY_LABEL = _set("label labels lbl target targets targ targs")
LABEL = _SURELY_LABEL | _set("y class classes cls category answer outcome response")
REPLY = _set("answer response")  # the true one, unless another column holds that
PREDICTION = _set("""
    pred preds predict predicted prediction predictions hat guess choice output outputs decision decisions argmax
    estimate estimated scored inferred classified chosen picked selected guessed decoded
""")
MODEL = _set("model llm expert classifier clf")
BASELINE = _set("baseline dummy random")
STACK = MODEL | _set("arm method system variant algorithm approach checkpoint epoch seed run")
PARTITION = _set("fold split batch subset partition")  # their rows differ, even if each numbers them afresh
CONFIDENCE = _set("conf confs confidence confidences certainty msp")
PROBABILITY = _set("""
    p pr prob probs proba probas probability probabilities softmax sigmoid posterior distribution likelihood
""")
PERCENTAGE = _set("pct percent percentage")
_LOG_PROBABILITY = _set("logprob logprobs logp logproba logprobability")
LOGIT = _set("logit logits logodds odds")
SCORE = CONFIDENCE | PROBABILITY | _LOG_PROBABILITY | LOGIT | _set("score scores")
RIGHT = _set("correct correctness right hit match matches success acc accuracy accurate em ok")
WRONG = _set("wrong incorrect error mistake misclassified miss")
FLAGS = dict.fromkeys(_set("1 true yes y t correct right ✓ ✔"), True)  # the cells of such columns
FLAGS |= dict.fromkeys(_set("0 false no n f incorrect wrong ✗ ✘"), False)
EVENT = _set("hit match matches success ok error miss")  # an outcome, or else what the model predicts
IDENTITY = _set("id ids uid uuid guid qid file files filename filenames filepath path paths image img key")
SUMMARY = _set("total totals mean average avg sum accuracy overall summary diff")  # of a column or a row
UNLABELLED = _set("? - -1 -100 none unknown unlabeled unlabelled")
_POSITION = _set("index idx row rowid unnamed inst instance")
_OTHER = IDENTITY | _POSITION | _set("""
    fold split seed epoch step batch iteration run resample time timestamp date latency ms sec secs seconds duration
    elapsed runtime entropy loss nll perplexity brier tokens cost price usd weight weights length len count size
    uncertainty variance var std margin gap threshold temperature rank feature features feat embedding embeddings emb
    shap input inputs mask text prompt question sentence status
""")  # fmt: skip
_NEVER_SCORES = _set("""
    entropy loss nll brier uncertainty variance var std margin gap threshold rank latency ms seconds duration elapsed
    shap feat feature
""")
_FILLER = _set("id ids idx index name names value values str string text encoded enc num int code test val valid is of")
_OPTION = LABEL | _set("option choice letter idx index")
_OF_ANY_MODEL = _set("max top log raw function exact was avg mean pos positive") | PERCENTAGE
_ROLES = LABEL | PREDICTION | SCORE | RIGHT | WRONG | _FILLER | _OF_ANY_MODEL
_KNOWN = _ROLES | TRUTH | _OTHER
_JOINED = TRUTH | PREDICTION | LABEL | SCORE | _set("test max")


@functools.lru_cache(maxsize=100_000)
def words(name: str) -> tuple[str, ...]:
    """`yTrue`, `ytrue` and `y_true` all give y and true."""
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", spaced(name[:200]).replace("%", " percent ")):
        cuts = [] if word in _KNOWN else [cut for cut in range(1, len(word)) if {word[:cut], word[cut:]} <= _JOINED]
        found += [word[: cuts[0]], word[cuts[0] :]] if cuts else [word]
    return tuple(found)


def spaced(name: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().split())


def has(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def label_rank(name: str) -> int | None:
    """0 for a name like `y_true`, 1 for `label` or `target`, and 2 or 3 for one that only may mean the true label."""
    found = set(words(name))
    if "correct" in found and found & _OPTION:
        found = found - {"correct"} - _OPTION | {"true"}
    if found & (PREDICTION | SCORE | MODEL):
        return None
    rest = found - TRUTH - LABEL - _FILLER
    if rest:
        return 3 if found & (TRUTH | _SURELY_LABEL) and len(rest) <= 2 and not rest & (_OTHER | RIGHT) else None
    if found & _SURELY_TRUE or (found & TRUTH and found & LABEL):
        return 0
    if found & _SURELY_LABEL or ("y" in found and len(found) > 1):
        return 1
    return 2 if found & LABEL or (found & TRUTH and not found & IDENTITY) else None


def is_prediction(name: str) -> bool:
    return has(name, PREDICTION) or (has(name, MODEL) and has(name, LABEL)) or words(name) == ("top", "1")


def is_confidence(name: str) -> bool:
    return has(name, CONFIDENCE) or is_log_probability(name) or (has(name, SCORE) and has(name, _set("max top")))


def is_log_probability(name: str) -> bool:
    return has(name, _LOG_PROBABILITY) or ("log" in words(name) and has(name, PROBABILITY | CONFIDENCE))


def is_position(name: str) -> bool:
    """Whether it is what a library calls the numbers of the rows."""
    return bool(re.fullmatch(r"|#|index|id|idx|row|unnamed: ?0(\.\d+)?|__index_level_\d+__", name.strip().lower()))


def is_other(name: str) -> bool:
    """Whether it names an id, a timing, a runner-up or the like, which is neither a score nor an answer."""
    found = words(name)
    if re.search(r"\b(top ([2-9]|\d\d+)|second|runner)\b", " ".join(found)):
        return True
    if has(name, SCORE):  # `fold_1_prob` is a score, and `entropy_score` is not
        return has(name, _NEVER_SCORES) or found in (("top", "p"), ("p", "value"))
    if is_prediction(name):  # `pred_id` is an answer, and `pred_time` is not
        return has(name, _OTHER - _FILLER - _set("fold seed epoch run image img"))
    return is_position(name) or has(name, _OTHER)


def score_hint(name: str) -> int:
    """2 for a name like `prob` or `logit`, 1 for one like `score`, -1 for one like `latency`, and otherwise 0."""
    if name and is_other(name):
        return -1
    return 2 if has(name, SCORE - {"score", "scores"} | MODEL) else int(has(name, SCORE | PREDICTION | PERCENTAGE))


def model_tag(name: str) -> tuple[str, ...]:
    """What is left of a name without its role: `small_pred` and `conf_small` both give small."""
    found = re.sub(r"\btop 1\b", "", " ".join(words(name))).split()
    return tuple(word for word in found if word not in _ROLES and word not in MODEL)
