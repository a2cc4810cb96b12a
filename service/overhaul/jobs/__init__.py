"""Work that outlasts a request: the queue, schedules, webhooks, and the processes that calculate."""
