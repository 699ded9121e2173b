import qcml


@qcml.rule("MYLAB_NO_INSTRUMENT", severity="warning", hint="add --instrument NAME to qcml generate")
def names_its_instrument(run: qcml.Run) -> str | None:
    """A run does not name its instrument.

    Our trends and verdicts compare the runs of one instrument.
    """
    return None if run.instrument else f'the run "{run.label}" names no instrument'
