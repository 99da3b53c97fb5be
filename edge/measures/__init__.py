"""The cardiotocographic and beat-to-beat measures of a run. docs/measures.md defines each."""

from edge.measures.episodes import Episode
from edge.measures.measurer import Measurer, Measures, measure

__all__ = ["Episode", "Measurer", "Measures", "measure"]
