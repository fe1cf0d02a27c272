from gateway.config.load import load_setup
from gateway.intake.preview import DryRun
from tests.samples import parsed


def previews(rig, *texts):
    """What the rig's configuration would do with each bulletin of a series."""
    setup = load_setup(rig.path)
    rehearsal = DryRun(setup.router, setup.channels, setup.home)
    return [rehearsal.take(parsed(text)) for text in texts]
