"""Stations, routes, sources and times, and the checks on them."""

from netqueue.model.crews import Crew
from netqueue.model.network import Network
from netqueue.model.products import Product
from netqueue.model.routes import Route, Source
from netqueue.model.stations import Station
from netqueue.model.times import Time

__all__ = ["Crew", "Network", "Product", "Route", "Source", "Station", "Time"]
