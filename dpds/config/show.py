"""Hydra's flags that only print: --help, --hydra-help, --cfg and --info."""

import argparse

from dpds.config.compose import Composer, hydra_errors


def show(composer: Composer, parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    """Print what the flags in `args` ask for."""
    hydra, name = composer.hydra, composer.config_name
    composer.compose(args.overrides)  # for its clearer errors
    with hydra_errors():
        if args.help:
            hydra.app_help(name, parser, args)
        elif args.hydra_help:
            hydra.hydra_help(name, parser, args)
        elif args.cfg:
            hydra.show_cfg(name, args.overrides, args.cfg, args.package, args.resolve)
        else:
            hydra.show_info(args.info, name, args.overrides)
