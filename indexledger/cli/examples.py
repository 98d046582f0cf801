"""The examples under each command's help. A test parses them all."""

from typer import Typer

EXAMPLES = {
    "init": ["init myindex"],
    "import": ["import myindex", "import prices.csv --reason 'Vendor correction' --dry-run"],
    "retract": ["retract prices AAPL 2024-01-31 --reason 'Bad print'"],
    "indices": ["indices"],
    "levels": [
        "levels DEMO --from 2024-06-01 --variant price",
        "levels DEMO --published --chart",
        "levels DEMO --at 2024-06-28T14:30:00Z",
    ],
    "weights": ["weights DEMO --on 2024-06-28 --output weights.xlsx", "weights DEMO --by sector"],
    "divisors": ["divisors DEMO --variant price"],
    "contributions": ["contributions DEMO --from 2024-03-28 --to 2024-06-28"],
    "turnover": ["turnover DEMO"],
    "opening": ["opening DEMO --after 2024-06-28"],
    "reconcile": ["reconcile DJIA fred.csv --tolerance 0.05"],
    "publish": ["publish --through 2024-06-28"],
    "cases": ["cases DEMO --status pending"],
    "case": ["case DEMO-2"],
    "decide": ["decide DEMO-2 restate --reason 'Material, and feasible'"],
    "diff": ["diff DEMO --before 2024-06-01T00:00:00Z"],
    "rulebooks": ["rulebooks", "rulebooks NDXESG --template"],
    "schedule": ["schedule MYESG --to 2025-12-31"],
    "review": ["review MYESG --on 2023-12-15", "review MYESG --on 2023-12-15 --apply"],
    "maintain": ["maintain MYESG --apply"],
    "backtest": ["backtest MYESG --to 2024-12-31 --apply"],
    "watch": ["watch DEMO"],
    "range": ["range DEMO --on 2024-07-01"],
    "trades": ["trades --on 2024-07-01 --alerts"],
    "release": ["release ALDER 2024-07-01T14:30:00Z --reason 'Confirmed by the exchange'"],
    "close": ["close DEMO --on 2024-07-01"],
    "head": ["head"],
    "log": ["log --after 1200"],
    "follow": ["follow --after 0 --official-only"],
    "history": ["history ALDER --kind actions"],
    "versions": ["versions DEMO --on 2024-04-18"],
    "reconstruct": ["reconstruct DEMO --on 2024-04-18 --variant price"],
    "export": ["export DEMO --from 2024-04-01 --output evidence.jsonl"],
    "verify": ["verify --closes", "verify evidence.jsonl"],
    "report": ["report DEMO", "report DEMO --notice DEMO-1"],
    "restore": ["restore ledger-export.jsonl"],
    "serve": ["serve --listen 0.0.0.0:50051 --tls-cert server.pem --tls-key server.key"],
    "rebuild": ["rebuild"],
    "migrate": ["migrate"],
    "demo": ["demo --folder demo", "demo --live --speed 600"],
}


def add_examples(app: Typer) -> None:
    groups = (group.typer_instance for group in app.registered_groups)
    for command in (c for group in groups if group for c in group.registered_commands):
        name = command.name or getattr(command.callback, "__name__", "")
        lines = [f"$ indexledger {example}" for example in EXAMPLES.get(name, ())]
        command.epilog = "\n\n".join(filter(None, [command.epilog, *lines]))
