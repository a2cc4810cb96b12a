"""What the service can fit and price."""

from fastapi import APIRouter

router = APIRouter(tags=["models"])
