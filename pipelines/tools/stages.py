"""The studies, and their stages as DVC reads them."""

import logging
from pathlib import Path
from typing import Any

import networkx
import yaml
from dvc.repo import Repo
from dvc.stage import PipelineStage

from ide2net.errors import one_of


def pipeline_settings() -> dict[str, Any]:
    """Return the content of conf/pipeline.yaml."""
    return yaml.safe_load(Path("conf/pipeline.yaml").read_text(encoding="utf-8"))


def pipelines() -> dict[str, Path]:
    """Return each study's dvc.yaml, by the study's name."""
    others = {path.parent.name: path for path in sorted(Path("pipelines").glob("*/dvc.yaml"))}
    return {"paper": Path("dvc.yaml"), **others}


def open_repo() -> Repo:
    """Return the project as DVC sees it. It reads the stages once, at their first use."""
    logging.getLogger("dvc").setLevel(logging.WARNING)  # or it reports each update of a lock
    return Repo()


def phases_of(repo: Repo, study: str) -> list[list[PipelineStage]]:
    """Return a study's stages, in groups that need only earlier ones."""
    pipeline = pipelines()[one_of("study", study, pipelines())].resolve()
    graph = repo.index.graph  # its edges lead from a stage to those that it needs
    stages = [stage for stage in graph if Path(stage.path) == pipeline]
    return list(networkx.topological_generations(graph.subgraph(stages).reverse(copy=False)))


def is_outdated(stage: PipelineStage) -> bool:
    """Say whether a stage's outputs, command or inputs differ from those in its lock."""
    return bool(stage.changed_outs() or stage.changed())  # in a fresh clone, the first is enough
