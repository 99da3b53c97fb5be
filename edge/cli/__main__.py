"""`fecg`, and `python -m edge.cli`."""

from edge.cli.process import already_parsed, prepare_process, short_errors, start_again


def main() -> None:
    prepare_process()
    if parsed := already_parsed():
        with short_errors():
            from edge.daemon.launch import launch

            launch(**parsed)
    else:
        from edge.cli.app import app
        from edge.cli.running import run

        run(app, "fecg", obj=start_again)


if __name__ == "__main__":
    main()
