from stlab.cli import main

raise SystemExit(main())
