from modelgen.cli.main import main

raise SystemExit(main())
