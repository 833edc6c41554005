from uqweb.simulators import agent_api

urlpatterns = agent_api.urlpatterns
