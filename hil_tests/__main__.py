"""`python -m hil_tests`: virtual boards, and measurements on the target."""

from edge.cli.running import new_app, run
from hil_tests.commands.emulate import emulate

app = new_app("Virtual boards, and measurements on the machine that will run the monitor.")
app.callback()(lambda: None)  # keeps the command's name even when there is only one
app.command()(emulate)

if __name__ == "__main__":
    run(app, "python -m hil_tests")
