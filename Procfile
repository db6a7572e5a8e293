web: gunicorn 'robustsp.dashboard.wsgi:create_server()' --bind "${HOST:-0.0.0.0}:${PORT:-8050}" --workers 1 --threads 256 --timeout 300 --keep-alive 95 --limit-request-line 8190 --graceful-timeout 10 --no-control-socket
worker: python -m robustsp.dashboard.worker
