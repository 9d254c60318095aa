"""Whether a basic problem is searched whole or in districts."""

from cnd.algorithms.lns.districts.search import LargeSearch
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.team import search_as_team
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.routing.first_solution import first_solution
from cnd.engines.routing.large import is_large
from cnd.engines.routing.routes import routes_of
from cnd.problem.instance import Instance


def search(instance: Instance, settings: Settings, context: SearchContext) -> None:
    if not (settings.districts and is_large(instance)):
        search_as_team(instance, settings, context)
    elif first := context.best or first_solution(instance):
        with ThreadPool(context.threads) as pool:
            LargeSearch(instance, routes_of(instance, first), settings, context, pool).run()
