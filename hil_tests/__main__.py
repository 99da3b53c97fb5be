"""`python -m hil_tests`: virtual boards, and measurements on the target."""

from edge.cli.process import prepare_process
from edge.cli.running import new_app, run
from hil_tests.commands.bench import bench
from hil_tests.commands.emulate import emulate
from hil_tests.commands.soak import soak

app = new_app("Virtual boards, and measurements on the machine that will run the monitor.")
for command in (emulate, bench, soak):
    app.command()(command)

if __name__ == "__main__":
    prepare_process()
    run(app, "python -m hil_tests")
