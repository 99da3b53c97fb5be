"""Every table by name."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from edge.models.extractor import Extractor
from training.evaluation import adults, falls, leads, simulated, timers, twins, unlabelled, uterine
from training.evaluation.absent import absent
from training.evaluation.challenge import Challenge
from training.evaluation.ctg import against_experts
from training.evaluation.scalp import against_scalp
from training.evaluation.shape import shape_tables
from training.evaluation.tables import Table
from training.evaluation.transplants import Transplants, challenge_abdomens

LUDB_LEADS = "1,2,7,8,9,10,11,12"  # the eight of the twelve that are independent


def tables_for(model: Extractor, data: Path | None, every: int = 1) -> dict[str, Callable[[], Table]]:
    """Those that this model and these recordings allow; each is worked out when called.

    With `every` above 1, a transplanted rhythm meets only every so-manyth record.
    """
    tables: dict[str, Callable[[], Table]] = {}
    single = model.leads == 1
    test = data / "test" if data else None
    if test and (test / "cinc2013").is_dir():
        challenge = cache(lambda: Challenge(test / "cinc2013", model))
        tables["four-leads"] = lambda: challenge().four_leads()
        tables["slow-source"] = lambda: challenge().slow_source()
        if single:
            tables["one-lead"] = lambda: challenge().one_lead()
            tables["noise"] = lambda: challenge().noisy()
        abdomens = cache(lambda: challenge_abdomens(test / "cinc2013"))
        transplants = cache(lambda: Transplants(abdomens(), model, every))
        tables["transplants"] = lambda: transplants().rhythms(all_leads=True)
        tables["emptied"] = lambda: transplants().emptied()
        if single:
            tables["transplants-one-lead"] = lambda: transplants().rhythms(all_leads=False)
        if single and (test / "textile").is_dir():
            tables["transplants-textile"] = lambda: transplants().in_textile(test / "textile")
        tables["timers"] = lambda: timers.alone(abdomens()[::every], model)
        tables["under-a-timer"] = lambda: timers.over_a_fetus(abdomens()[::every], model)
        tables["flat"] = lambda: timers.flat_traces(abdomens()[::every], model)
        tables["footfalls"] = lambda: timers.walking(abdomens()[::every], model)
        tables["twins"] = lambda: twins.transplanted(abdomens(), model, every)
        tables["stops"] = lambda: falls.slowing_to_a_stop(abdomens()[::every], model)
        if (test / "fhrma").is_dir():
            tables["decelerations"] = lambda: falls.real(abdomens()[::every], test / "fhrma", model)
    if test and single and (test / "textile").is_dir():
        tables["timers-textile"] = lambda: timers.in_textile(test / "textile", model, every)
    if data:
        tables["singletons"] = lambda: twins.singletons(data, model, every)
    if test and (test / "nifeadb").is_dir():
        tables["ectopics"] = lambda: unlabelled.ectopics(test / "nifeadb", model)
    if test and single and (test / "antenatal").is_dir() and (test / "nifecgdb").is_dir():
        tables["weeks"] = lambda: unlabelled.by_week([test / "nifecgdb", test / "antenatal"], model)
    if test and (test / "ludb").is_dir():
        tables["ludb"] = lambda: adults.no_fetus(test / "ludb", model, LUDB_LEADS)
    if test and single and (test / "textile").is_dir():
        tables["textile"] = lambda: adults.no_fetus(test / "textile", model)
    if test and single and (test / "mitdb").is_dir():
        tables["mitdb"] = lambda: adults.no_fetus(test / "mitdb", model)
    if test and single and (test / "nifecgdb").is_dir():
        tables["maternal"] = lambda: adults.maternal_beats(test / "nifecgdb", model)
    if data and (data / "train" / "silesia").is_dir():
        tables["scalp"] = lambda: against_scalp(data, model)
    if test and (test / "fhrma").is_dir():
        tables["episodes"] = lambda: against_experts(test / "fhrma")
    if data and test and single and (test / "tpehgt").is_dir() and (data / "train" / "silesia").is_dir():
        carriers = data / "train" / "silesia"
        tables["uterine"] = lambda: uterine.against_tocogram(test / "tpehgt", carriers, model)
        tables["uterine-one-lead"] = lambda: uterine.against_tocogram(test / "tpehgt", carriers, model, 1)
    if test and single and (test / "textile").is_dir():
        tables["uterine-movement"] = lambda: uterine.during_movement(test / "textile", model)
    if test and single and (test / "cinc2013").is_dir():
        tables["best-lead"] = lambda: leads.best_lead(test / "cinc2013", model)
    tables["lead-figures"] = lambda: leads.against_truth(model)
    tables["absent"] = lambda: absent(model)
    tables["rhythms"] = lambda: simulated.rhythms(model)
    tables["stop"] = lambda: simulated.heart_stops(model)
    if single:
        tables["waveform"] = lambda: simulated.waveform(model)
    return tables | shape_tables(model, data, every)
