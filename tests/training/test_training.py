import subprocess
import time

import numpy as np
import pytest

import osc_verify as ov

torch = pytest.importorskip("torch")
from osc_training import one_sided, selective  # noqa: E402
from osc_training.fitting import Stage  # noqa: E402


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """Threads that wait for each other crawl when the tests share the cores."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    torch.set_num_threads(1)


def test_the_losses_equal_their_definition_and_stay_finite():
    torch.manual_seed(0)
    logits, labels = torch.randn(2, 30, 4, dtype=torch.float64) * 3, torch.arange(30) % 4
    scores = logits.softmax(dim=-1)
    restricted, constraint = one_sided.class_losses(logits, labels)
    for k in range(4):
        assert torch.allclose(restricted[:, k], -scores[:, labels == k, k].log().mean(dim=1))
        assert torch.allclose(constraint[:, k], -(1 - scores[:, labels != k, k]).log().mean(dim=1))
    extreme = (logits.float() * 1000).requires_grad_()
    sum(each.sum() for each in one_sided.class_losses(extreme, labels)).backward()
    assert extreme.grad.isfinite().all()


@pytest.fixture
def overlapping():
    torch.manual_seed(0)
    labels = torch.arange(900) % 3
    return torch.eye(3)[labels] * 1.5 + torch.randn(900, 3), labels


def trained(models, rows, folder, epochs, **rates):
    one_sided.train_one_sided(models, *rows, Stage("test", epochs, 900, 0, rates, folder))
    return models.cpu()


def test_a_larger_mu_trades_the_restricted_loss_for_the_constraint(overlapping, tmp_path):
    models = trained(
        one_sided.OneSidedModels((3, 3), [0.05, 1, 16]), overlapping, tmp_path, 600, descent=0.02, ascent=2e-4
    )
    restricted, constraint = (
        each.sum(dim=1) for each in one_sided.class_losses(models.networks(overlapping[0]), overlapping[1])
    )
    assert restricted[0] < restricted[1] < restricted[2] and constraint[0] > constraint[1] > constraint[2]


def test_lambda_moves_as_the_saddle_point_says(overlapping, tmp_path):
    """Above mu, lambda raises phi and so falls, and below mu the reverse. It circles the saddle, so take its mean."""
    models, path = one_sided.OneSidedModels((3, 3), [1.0, 1.0, 2.0]), []
    models.multipliers.data += torch.tensor([[-0.3], [0.3], [0.3]])
    models.networks.register_forward_pre_hook(lambda *_: path.append(models.multipliers.detach().cpu().clone()))
    trained(models, overlapping, tmp_path, 2500, descent=0.005, ascent=1e-3)
    assert (torch.stack(path[1500:]).mean(dim=0) - models.mus).abs().max() < 0.05 and (models.slacks >= 0).all()


def test_outcomes_and_coverage_on_a_case_worked_by_hand():
    scores, labels = np.array([[[0.95, 0.05], [0.3, 0.7], [0.6, 0.4], [0.55, 0.45]]]), np.array([0, 0, 0, 1])
    table = selective.outcomes(scores, labels)
    assert table[:, [0, 12, 19]].tolist() == [[1, 1, 1], [2, 2, 0], [1, 0, 0], [2, 0, 0]]
    assert [selective.best_coverage(scores[0], labels, error) for error in (0, 0.25, 0.5)] == [0.25, 0.75, 1]


def test_gas_trains_for_real(real_data, cli, tmp_path):
    assert cli("train gas --data", real_data / "gas").status == 0
    table = ov.ExpertTable.load(tmp_path / "osc-tables/gas.npz")
    assert table.outcomes.shape == (4364, 600) and table.provenance["teacher_test_accuracy"] > 0.6
    abstentions = (table.outcomes == 0).mean(axis=0).reshape(30, 20)
    assert (np.diff(abstentions) >= 0).all() and abstentions[:, -1].min() > 0.1
    assert table.provenance["one_sided"]["largest_gap_of_lambda_to_mu"] < 0.01
    assert cli("replay osc-tables/gas.npz --runs 5").status == 0


def test_cifar_on_a_real_subset_resumes_after_a_kill_to_the_same_table(real_data, command, tmp_path):
    def start(out):
        return subprocess.Popen(
            [
                *command,
                "train",
                "cifar10",
                "--data",
                real_data / "cifar10",
                "--rows",
                "500",
                "--epochs",
                "3",
                "--out",
                out,
            ]
        )

    killed = start(tmp_path / "resumed")
    while killed.poll() is None and not any(tmp_path.glob("resumed/checkpoints/resnet32-*")):
        time.sleep(0.02)
    killed.kill()
    assert killed.wait() < 0 and not (tmp_path / "resumed/cifar10.npz").exists()
    assert [start(tmp_path / name).wait() for name in ("resumed", "unbroken")] == [0, 0]
    resumed, unbroken = (ov.ExpertTable.load(tmp_path / name / "cifar10.npz") for name in ("resumed", "unbroken"))
    assert resumed.outcomes.shape == (500, 600) and (resumed.outcomes == unbroken.outcomes).all()
    assert resumed.provenance == unbroken.provenance
