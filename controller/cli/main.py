"""`bpsctl`: the commands, gathered."""

from controller.cli.access_command import access
from controller.cli.control_commands import pause, pin, resume, rollback, unlock, unpin
from controller.cli.estimate_command import estimate
from controller.cli.explain_command import explain
from controller.cli.gateway_command import gateway
from controller.cli.history_command import history
from controller.cli.import_reports_command import import_reports
from controller.cli.import_sites_command import import_sites
from controller.cli.leader_command import leader
from controller.cli.plan_command import config, plan
from controller.cli.reoptimize_command import reoptimize
from controller.cli.schedule_command import schedule
from controller.cli.shell import new_app, run_app
from controller.cli.status_command import status
from controller.cli.tune_command import tune
from controller.cli.verify_command import verify

app = new_app(
    "Set the downlink power of an LTE network of macro and micro cells.",
    *(import_sites, import_reports, plan),
    *(tune, estimate, schedule, verify),
    *(leader, gateway),
    *(status, history, explain),
    *(reoptimize, pause, resume, pin, unpin, rollback, unlock),
    *(access, config),
)


def main() -> None:
    run_app(app, "bpsctl")
