"""`python -m training`: each module of `training.commands` holds the command of its name."""

import importlib
import pkgutil

from edge.cli.running import new_app, run
from training import commands
from training.extra import needs_extra

app = new_app("Simulate data, train networks and score them.")
app.callback()(lambda: None)
for _module in pkgutil.iter_modules(commands.__path__):
    _command = getattr(importlib.import_module(f"{commands.__name__}.{_module.name}"), _module.name)
    app.command()(needs_extra()(_command))

if __name__ == "__main__":
    run(app, "python -m training")
